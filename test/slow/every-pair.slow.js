process.env.ARCPIPE_EVERY_PAIR = 'yes'
await import('../system/corpus.system.js')
