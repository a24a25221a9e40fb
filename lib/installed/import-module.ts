/** In a file of its own, since the bundled command must do this in another way: see scripts/bundle.js. */
export const importModule = (specifier: string): Promise<unknown> => import(specifier)
