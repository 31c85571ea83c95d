import * as keyRecipes from './key-recipes.js';
import type { Recipe } from './recipe.js';
import { retry } from './retry.js';

export { behavesAs, type Recipe } from './recipe.js';

/** Each recipe's properties, by the name of its export. */
export const RECIPES = { ...keyRecipes, retry } as unknown as Record<string, Recipe<unknown>>;
