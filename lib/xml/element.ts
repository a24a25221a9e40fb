/** A parsed element. Look-ups go by local name, since real files use any prefix and often the wrong namespace. */
export class Element {
  readonly content: (Element | string)[] = []
  readonly name: string

  constructor(
    readonly qualifiedName: string,
    /** By qualified name, with namespace declarations. */
    readonly attributes: Record<string, string>,
    readonly parent?: Element,
  ) {
    this.name = qualifiedName.slice(qualifiedName.indexOf(':') + 1)
  }

  /** '' for none, also where the prefix is bound to nothing. */
  get namespace(): string {
    const prefix = this.qualifiedName.slice(0, -this.name.length - 1)
    return this.#inherited(prefix ? `xmlns:${prefix}` : 'xmlns') ?? ''
  }

  /** The text directly inside, without surrounding white space. */
  get text(): string {
    return this.rawText.trim()
  }

  get rawText(): string {
    return this.content.filter((item) => typeof item === 'string').join('')
  }

  /** An attribute under any prefix, trimmed. An empty one counts as absent. */
  attribute(name: string): string | undefined {
    const key = name in this.attributes ? name : this.#prefixed(name)
    return (key && this.attributes[key]?.trim()) || undefined
  }

  children(name?: string): Element[] {
    return this.content.filter(
      (item): item is Element => typeof item !== 'string' && (name === undefined || item.name === name),
    )
  }

  /** Every element at the end of a path of names. */
  all(...path: string[]): Element[] {
    let level: Element[] = [this]
    for (const name of path)
      level = level.length === 1 ? (level[0] as Element).children(name) : level.flatMap((it) => it.children(name))
    return level
  }

  child(...path: string[]): Element | undefined {
    return this.all(...path)[0]
  }

  /** The text at the end of a path of names. An empty element counts as absent. */
  value(...path: string[]): string | undefined {
    return this.child(...path)?.text || undefined
  }

  descendants(name: string, found: Element[] = []): Element[] {
    for (const child of this.children()) {
      if (child.name === name) found.push(child)
      child.descendants(name, found)
    }
    return found
  }

  /** The nearest enclosing element with one of these names. */
  ancestor(...names: string[]): Element | undefined {
    return this.parent && (names.includes(this.parent.name) ? this.parent : this.parent.ancestor(...names))
  }

  #inherited(name: string): string | undefined {
    return this.attributes[name] ?? (this.parent && this.parent.#inherited(name))
  }

  #prefixed(name: string): string | undefined {
    for (const key in this.attributes) if (key.endsWith(`:${name}`) && !key.startsWith('xmlns:')) return key
    return undefined
  }
}

/** A count or size as manifests write it; undefined for anything else. */
export function wholeNumber(text: string | undefined): number | undefined {
  const number = text !== undefined && /^\s*\+?\d+\s*$/.test(text) ? Number(text) : NaN
  return Number.isSafeInteger(number) ? number : undefined
}

/** A file's size as a manifest declares it. -1 is XFDU's word for unknown. What is no size at all gives one that no file has. */
export function declaredSize(text: string | undefined): number | undefined {
  if (text === undefined || /^\s*(-1)?\s*$/.test(text)) return undefined
  // As a spreadsheet would write it.
  const plain = text.replace(/(?<=\d),(?=\d{3}\b)/g, '').replace(/\.0{1,2}\s*$/, '')
  return wholeNumber(plain) ?? Infinity
}
