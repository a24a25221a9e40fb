/** Packages that are loaded late: optional ones, and those that most jobs never need. */
import { ArcpipeError, messageOf } from '../errors.js'
import { importModule } from './import-module.js'
import required from './required.cjs'

/** Loads an optional dependency, or says how to get it. */
export async function loadOptional<Module>(name: string, purpose: string): Promise<Module> {
  try {
    return (await importModule(name)) as Module
  } catch (error) {
    const reason = `${purpose} needs the optional package ${name}; install it beside arcpipe with "npm install ${name}"`
    throw new ArcpipeError('DEPENDENCY_MISSING', undefined, `${reason} (${messageOf(error).split('\n')[0]})`)
  }
}

/** Is made when it is first asked for. */
export function onDemand<Value>(make: () => Value): () => Value {
  let made: Value | undefined
  return () => (made ??= make())
}

/** For a package that takes longer to load than a small job does to run. */
export const packageOnDemand = <Module>(name: keyof typeof required): (() => Module) =>
  onDemand(() => required[name]() as Module)
