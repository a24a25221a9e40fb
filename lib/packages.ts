import { ArcpipeError, messageOf } from './errors.js'

/** Loads an optional dependency, or says how to get it. */
export async function loadOptional<Module>(name: string, purpose: string): Promise<Module> {
  try {
    return (await import(name)) as Module
  } catch (error) {
    const reason = `${purpose} needs the optional package ${name}; install it beside arcpipe with "npm install ${name}"`
    throw new ArcpipeError('DEPENDENCY_MISSING', undefined, `${reason} (${messageOf(error).split('\n')[0]})`)
  }
}
