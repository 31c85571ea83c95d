// devalue is published as ESM only. The CommonJS build bundles it into this file, so nothing else may import it.
export { stringify, unflatten } from 'devalue';
