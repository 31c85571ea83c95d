/** The statements that only change how Mermaid draws a diagram, or how a screen reader speaks it. */
const ONLY_DRAWN = [
  /^direction (TB|TD|BT|LR|RL)$/i,
  /^acc(Title|Descr) ?:/i,
  /^(classDef|style) [\p{L}\p{N}_][\p{L}\p{M}\p{N}_, -]* [\w-]+ ?:/iu,
  /^class [\p{L}\p{M}\p{N}_]+( ?, ?[\p{L}\p{M}\p{N}_]+)* [\w-]+$/iu,
  /^note "[^"]*" as \w+$/i,
  /^hide empty description$/i,
];

const STYLE_OF_STATE = / ?::: ?\w+(-\w+)*/g;

/** A statement without what is there only for the drawing, which can be all of it. */
export function withoutDecoration(statement: string): string {
  const text = statement.replace(/ ?;$/, '');
  // After a ";" Mermaid begins another statement, and an arrow there must not vanish with the style.
  const isOnlyDrawn = ONLY_DRAWN.some((pattern) => pattern.test(text)) && !/;.*-->/.test(text);
  return isOnlyDrawn ? '' : text.replace(STYLE_OF_STATE, '');
}
