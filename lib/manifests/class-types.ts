/** How METS and XFDU say that a package is a class, and of which type. */
import type { Profile } from '../model/model.js'

type Class = Pick<Profile, 'isClass' | 'classType'>

export const packageTypeOf = ({ isClass, classType }: Class): string =>
  isClass ? [classType, 'AIC'].filter(Boolean).join(' ') : 'AIP'

export function classOf(packageType = ''): Class {
  const match = /^(?:(.+) )?AIC$/s.exec(packageType)
  return match ? { isClass: true, classType: match[1] } : {}
}
