import { parseArgs, type ParseArgsConfig } from 'node:util';
import { QuickListenerTypeError } from '../bus/api/errors.js';

type Options = NonNullable<ParseArgsConfig['options']>;

interface Command<Given extends Options> {
  readonly name: string;
  /** What its one argument is, with an article. */
  readonly operand: string;
  readonly help: string;
  readonly options: Given;
}

type Values<Given extends Options> = ReturnType<typeof parseArgs<{ options: Given }>>['values'];

/** Reads a command's one argument and its options. For `--help`, prints the help and gives nothing. */
export function readArguments<Given extends Options>(
  { name, operand, help, options }: Command<Given>,
  args: string[],
): { operand: string; values: Values<Given> } | undefined {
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
  const [first, second] = positionals;
  if (first === undefined) return refuse(`${name} needs ${operand}`);
  if (second !== undefined) refuse(`${name} takes one argument, but also received ${JSON.stringify(second)}`);
  return { operand: first, values: values as Values<Given> };
}
