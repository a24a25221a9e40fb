const LARGE_HEAP = 96 * 2 ** 20

/** Left to itself, V8 lets a heap grow to several times what is in use. Curbing that costs time, so small jobs are spared it. */
export function curbLargeHeap(): void {
  const timer = setInterval(() => {
    const v8 = process.getBuiltinModule('node:v8')
    if (v8.getHeapStatistics().used_heap_size < LARGE_HEAP) return
    v8.setFlagsFromString('--heap-growing-percent=20')
    // Having seen one tree kept, V8 may take the elements of a streamed manifest for long-lived too, which doubles the time.
    v8.setFlagsFromString('--no-allocation-site-pretenuring')
    clearInterval(timer)
  }, 700).unref()
}
