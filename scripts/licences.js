import * as fs from 'node:fs'

/** Of the packages that these files are in, as one text. */
export function licencesOf(paths) {
  const folders = new Set(paths.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []))
  const texts = [...folders].sort().flatMap((folder) => {
    const { name, version, license } = JSON.parse(fs.readFileSync(`${folder}/package.json`, 'utf8'))
    const files = fs.readdirSync(folder).filter((it) => /^licen[cs]e/i.test(it))
    return [`# ${name} ${version}: ${license}`, ...files.map((it) => fs.readFileSync(`${folder}/${it}`))]
  })
  return texts.join('\n\n')
}
