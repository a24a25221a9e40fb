/** Bars of our time as a share of the peer's. */
export function chart(rows) {
  const [left, scale, step] = [330, 260, 24]
  const right = left + scale * Math.max(1, ...rows.map(({ ratio }) => ratio)) + 50
  const bottom = step * rows.length + 30
  const bars = rows.map(({ name, ratio }, number) => {
    const [y, end] = [30 + step * number, Math.round(scale * ratio)]
    return `<text x="${left - 8}" y="${y + 13}" text-anchor="end">${name}</text>
<rect x="${left}" y="${y}" width="${end}" height="17" fill="#2a7ab0"/>
<text x="${left + end + 6}" y="${y + 13}">${ratio.toFixed(2)}</text>`
  })
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${Math.round(right)} ${bottom + 8}" font-family="sans-serif" font-size="12">
<rect width="100%" height="100%" fill="#fff"/>
<text x="10" y="17" font-weight="bold">Time as a share of the peer's. Shorter is faster.</text>
<path d="M${left + scale} 26V${bottom}" stroke="#bbb" stroke-dasharray="3"/>
${bars.join('\n')}
</svg>
`
}
