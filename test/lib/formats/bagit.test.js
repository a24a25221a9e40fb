import t from 'tap'
import { codes, digest, makeTree, scratch, verify } from '../../fixtures/helpers.js'

t.test('bags', async (t) => {
  const line = (path, body = 'x') => `${digest('md5', body)}  ${path}\n`
  const declaration = (version) => `BagIt-Version: ${version}\nTag-File-Character-Encoding: UTF-8\n`
  const check = async (files) =>
    codes(
      await verify(
        makeTree(scratch(t)('b'), {
          'bagit.txt': declaration('1.0'),
          'data/a%': 'x',
          'manifest-md5.txt': line('data/a%25'),
          ...files,
        }),
      ),
    )
  t.same(await check({}), [])
  t.same(
    await check({ 'manifest-md5.txt': `\ufeff${line('*./data/a%').replace('\n', '\r\n')}` }),
    [],
    'as md5sum and Windows write it',
  )
  t.same(await check({ 'manifest-md5.txt': Buffer.from(`\ufeff${line('data/a%25')}`, 'utf16le') }), [])
  t.same(await check({ 'bagit.txt': `\ufeff${declaration('1.0')}` }), ['MANIFEST_INVALID'])
  t.same(await check({ 'data/extra': '' }), ['FILE_UNLISTED'])
  t.same(await check({ 'manifest-sha1.txt': '' }), ['MANIFEST_INVALID'], '1.0 wants every file in every manifest')
  t.same(await check({ 'manifest-sha1.txt': '', 'bagit.txt': declaration('0.97') }), [])
  t.same(await check({ 'bag-info.txt': 'Payload-Oxum: 2.1\n' }), ['MANIFEST_INVALID'])
  t.same(await check({ 'manifest-md5.txt': line('data/a%25') + line('../../etc/passwd') }), ['UNSAFE_PATH'])
  t.same(
    await check({
      'manifest-md5.txt': line('data/a%25') + line('data/b'),
      'fetch.txt': 'http://127.0.0.1:9/b - data/b\n',
    }),
    ['FILE_MISSING'],
  )
})
