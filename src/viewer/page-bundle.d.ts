// The build bundles `page/` into this module.

/** The whole page, with its script and style inline. */
export const html: string;
/** The Content-Security-Policy that allows that script and style and nothing else. */
export const policy: string;
