/** Bars of our time as a share of the peer's, each with a tick at its target. */
export function chart(rows) {
  const [left, scale, step] = [330, 260, 24]
  const right = left + scale * Math.max(1, ...rows.flatMap(({ ratio, target }) => [ratio, target])) + 50
  const bottom = step * rows.length + 30
  const bars = rows.map(({ name, ratio, target }, number) => {
    const [y, end, tick] = [30 + step * number, Math.round(scale * ratio), left + Math.round(scale * target)]
    return `<text x="${left - 8}" y="${y + 13}" text-anchor="end">${name}</text>
<rect x="${left}" y="${y}" width="${end}" height="17" fill="${ratio <= target ? '#2a7ab0' : '#d9822b'}"/>
<path d="M${tick} ${y - 2}v21" stroke="#111" stroke-width="2"/>
<text x="${Math.max(left + end, tick) + 6}" y="${y + 13}">${ratio.toFixed(2)}</text>`
  })
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${Math.round(right)} ${bottom + 8}" font-family="sans-serif" font-size="12">
<rect width="100%" height="100%" fill="#fff"/>
<text x="10" y="17" font-weight="bold">Time as a share of the peer's. Shorter is faster; the tick is the target.</text>
<path d="M${left + scale} 26V${bottom}" stroke="#bbb" stroke-dasharray="3"/>
${bars.join('\n')}
</svg>
`
}
