/** What is loaded late, and yet at once. Each `require` is spelt out, since a bundler follows no other. */
/* eslint-disable @typescript-eslint/no-require-imports */
export = {
  'cli-progress': (): unknown => require('cli-progress'),
  'csv-stringify/sync': (): unknown => require('csv-stringify/sync'),
  'hash-wasm': (): unknown => require('hash-wasm'),
  'iconv-lite': (): unknown => require('iconv-lite'),
  'mime-types': (): unknown => require('mime-types'),
  picomatch: (): unknown => require('picomatch'),
  valibot: (): unknown => require('valibot'),
  yaml: (): unknown => require('yaml'),

  // See scripts/embed.js.
  definitions: (): unknown => require('#embedded/definitions'),
  'reed-solomon': (): unknown => require('#embedded/reed-solomon'),
  'tar-headers': (): unknown => require('#embedded/tar-headers'),
  'types-by-suffix': (): unknown => require('#embedded/types-by-suffix'),
  version: (): unknown => require('#embedded/version'),
}
