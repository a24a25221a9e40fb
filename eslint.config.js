import js from '@eslint/js'
import globals from 'globals'
import typescript from 'typescript-eslint'

const above = (...folders) => ({
  regex: `(^|/)(${folders.join('|')})/`,
  message: 'Imports point only downward: cli, pipelines, transforms, lib/formats and lib/io, lib.',
})
const noInputOutput = {
  regex: '^node:(fs|net|https?|child_process)(/|$)',
  message: 'Codecs do no I/O: that belongs in lib/io.',
}
const noSiblingFormat = { regex: '^\\.\\./[^./]|/formats/', message: 'No format imports another.' }

const layer = (files, ...patterns) => ({ files, rules: { 'no-restricted-imports': ['error', { patterns }] } })

export default typescript.config(
  { ignores: ['dist', '.tap', 'test/fixtures/types.ts'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
    },
  },
  {
    files: ['{pipelines,transforms,lib}/**/*.ts'],
    rules: {
      'no-console': 'error',
      'no-restricted-properties': [
        'error',
        ...['exit', 'exitCode', 'stderr'].map((property) => ({
          object: 'process',
          property,
          message: 'Only cli/ prints or exits.',
        })),
      ],
    },
  },
  layer(['pipelines/**'], above('cli')),
  layer(['transforms/**'], above('cli', 'pipelines')),
  layer(['lib/**'], above('cli', 'pipelines', 'transforms', 'formats', 'io')),
  layer(['lib/io/**'], above('cli', 'pipelines', 'transforms', 'formats')),
  layer(['lib/formats/**'], above('cli', 'pipelines', 'transforms', 'io'), noSiblingFormat, noInputOutput),
)
