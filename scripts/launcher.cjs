// Loads the bundled command. V8 takes the cache of its compiled code only if the same version of V8 made it.
const { existsSync, readFileSync } = require('node:fs')
const { join } = require('node:path')
const { Script } = require('node:vm')

const filename = join(__dirname, 'command.js')
const cache = join(__dirname, 'command.cache')
const source = `(function (require, __filename, lentImport) {${readFileSync(filename, 'utf8')}\n})`
const script = new Script(source, { filename, cachedData: existsSync(cache) ? readFileSync(cache) : undefined })
const start = () => script.runInThisContext()(require, filename, (specifier) => import(specifier))

module.exports = { script, start, cache }
