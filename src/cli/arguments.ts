import { parseArgs, type ParseArgsConfig } from 'node:util';
import { QuickListenerTypeError } from '../bus/api/errors.js';

type Options = NonNullable<ParseArgsConfig['options']>;

interface Command<Given extends Options> {
  readonly name: string;
  /** What each of its arguments is, with an article. */
  readonly operands: readonly string[];
  readonly help: string;
  readonly options: Given;
}

type Values<Given extends Options> = ReturnType<typeof parseArgs<{ options: Given }>>['values'];

/** Reads a command's arguments and its options. For `--help`, prints the help and gives nothing. */
export function readArguments<Given extends Options>(
  { name, operands, help, options }: Command<Given>,
  args: string[],
): { operands: string[]; values: Values<Given> } | undefined {
  const refuse = (problem: string): never => {
    throw new QuickListenerTypeError(`${problem}. See "quick-listener ${name} --help".`);
  };
  // Not strict, because Node's own messages for bad options give advice that does not fit here.
  const { values, positionals, tokens } = parseArgs({
    args,
    options: { ...(options as Options), help: { type: 'boolean', short: 'h' } },
    strict: false,
    tokens: true,
  });
  if (values.help) {
    console.log(help);
    return undefined;
  }
  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    if (!Object.hasOwn(options, token.name)) refuse(`${name} has no option ${token.rawName}`);
    const needsValue = options[token.name]?.type === 'string';
    const hasValue = token.value !== undefined && (token.inlineValue || !token.value.startsWith('--'));
    if (needsValue !== hasValue) refuse(`${token.rawName} ${needsValue ? 'needs a' : 'takes no'} value`);
  }
  const [missing, surplus] = [operands[positionals.length], positionals[operands.length]];
  const count = operands.length === 1 ? 'one argument' : `${operands.length} arguments`;
  if (missing !== undefined) refuse(`${name} needs ${missing}`);
  if (surplus !== undefined) refuse(`${name} takes ${count}, but also received ${JSON.stringify(surplus)}`);
  return { operands: positionals, values: values as Values<Given> };
}
