process.env.ARCPIPE_EVERY_PAIR = 'yes'
await import('../pipelines/corpus.test.js')
