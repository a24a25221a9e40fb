// A module that works file by file. Its second argument has the stages for that.
export default ({ globs = '*.csv' }, { mapFiles }) =>
  mapFiles(globs, async (file) => (await file.text()).replaceAll('\r\n', '\n'))
