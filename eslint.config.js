import js from '@eslint/js'
import globals from 'globals'
import typescript from 'typescript-eslint'
import { importsPointDown } from './scripts/lint-imports.js'

const noInputOutput = {
  regex: '^node:(fs|net|https?|child_process)(/|$)|/places/',
  message: 'Codecs do no I/O: that belongs in lib/places.',
}
const noSiblingFormat = { regex: '^\\.\\./[^./]+/', message: 'No format imports another.' }
const without = (files, ...patterns) => ({ files, rules: { 'no-restricted-imports': ['error', { patterns }] } })

const TRICKS = [
  { selector: 'ObjectExpression > SpreadElement > ObjectExpression', message: 'Write the properties out.' },
  { selector: 'ArrayExpression > SpreadElement > ArrayExpression', message: 'Write the items out.' },
  { selector: '[id.type=ArrayPattern][init.type=ArrayExpression]', message: 'Declare each by itself.' },
  { selector: '[left.type=ArrayPattern][right.type=ArrayExpression][operator]', message: 'Assign each by itself.' },
  { selector: 'SequenceExpression', message: 'Write statements.' },
]
const LATE_IMPORT = { selector: 'ImportExpression', message: 'Import plainly: only the rows of a table load late.' }
const LOADS_LATE = [
  'cli/commands/table.ts',
  'pipelines/definitions/stages.ts',
  'lib/{formats,containers,places}/*/index.ts',
  'lib/installed/import-module.ts',
  'api/index.ts',
]

export default typescript.config(
  { ignores: ['dist', 'coverage', '.tap', 'test/fixtures/types.ts'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['**/*.{ts,cts}'],
    extends: [typescript.configs.recommendedTypeChecked],
    plugins: { arcpipe: { rules: { 'imports-point-down': importsPointDown } } },
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
      'arcpipe/imports-point-down': 'error',
      'no-nested-ternary': 'error',
      'no-restricted-syntax': ['error', ...TRICKS, LATE_IMPORT],
    },
  },
  { files: LOADS_LATE, rules: { 'no-restricted-syntax': ['error', ...TRICKS] } },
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
  without(['lib/{formats,containers,manifests,record}/**'], noInputOutput),
  without(['lib/formats/*/**'], noInputOutput, noSiblingFormat),
)
