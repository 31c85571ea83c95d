import { existsSync, readdirSync } from 'node:fs';

const OPENING = /^<!-- diagram: (.*?) -->\r?$/gm;
const BLOCK = /^(<!-- diagram: (.*?) -->)\r?\n(?:(?!<!-- diagram: )[^])*?^<!-- \/diagram -->/gm;

/** The pages that can hold diagrams, from the project's root. */
export function listPages() {
  const pages = readdirSync('docs').filter((name) => name.endsWith('.md'));
  return ['README.md', ...pages.map((name) => `docs/${name}`)].filter((page) => existsSync(page));
}

/** Gives a page with the current diagram in each of its blocks. `draw` gives a chart's diagram by its name. */
export function fillBlocks(text, draw) {
  if (text.match(OPENING)?.length !== text.match(BLOCK)?.length) {
    throw new Error('Each "<!-- diagram: name -->" needs a line "<!-- /diagram -->" after it.');
  }
  return text.replace(BLOCK, (_block, opening, name) => {
    const diagram = draw(name);
    if (!diagram) throw new Error(`No chart is named "${name}".`);
    return `${opening}\n\n\`\`\`mermaid\n${diagram}\`\`\`\n\n<!-- /diagram -->`;
  });
}
