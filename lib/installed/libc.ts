/** The system calls that Node lacks, through the optional package koffi. */
import { loadOptional } from './packages.js'

export interface NativeFunction {
  (...args: unknown[]): number
  async(...args: unknown[]): void
}

/** The little of koffi that we use, so that this compiles without it. */
export interface Koffi {
  load(library: string | null): { func(prototype: string): NativeFunction }
  errno(): number
  address(memory: Buffer): bigint
}

/** The layouts and numbers that we use are those of these machines. */
export const hasKnownKernel = (): boolean => process.platform === 'linux' && ['x64', 'arm64'].includes(process.arch)

export const loadKoffi = async (purpose: string): Promise<Koffi> =>
  (await loadOptional<{ default: Koffi }>('koffi', purpose)).default
