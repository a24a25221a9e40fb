process.env.ARCPIPE_EVERY_PAIR = 'yes'
await import('../pipelines/jobs/corpus.test.js')
