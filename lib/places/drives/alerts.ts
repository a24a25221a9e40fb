/** The TapeAlert flags of a drive, in words. */
import { warning, type Finding } from '../../errors.js'

export interface Alert {
  flag: number
  text: string
}

const TEXTS: Record<number, string> = {
  1: 'read warning: the drive has trouble reading',
  2: 'write warning: the drive has trouble writing',
  3: 'hard error: a read, write or seek has failed for good',
  4: 'media: the cartridge is failing; copy what it holds, and retire it',
  5: 'read failure: the cartridge is damaged, or the drive is faulty',
  6: 'write failure: the cartridge is damaged, or the drive is faulty',
  7: 'media life: the cartridge is worn out; copy what it holds, and retire it',
  8: 'not data grade: the cartridge is not fit for data',
  9: 'write protect: a write was tried on a protected cartridge',
  10: 'no removal: the cartridge cannot be ejected while it is in use',
  11: 'cleaning media: a cleaning cartridge is in the drive',
  12: 'unsupported format: the drive cannot use this type of cartridge',
  13: 'recoverable mechanical cartridge failure: the tape has snapped, and can be ejected',
  14: 'unrecoverable mechanical cartridge failure: the tape has snapped; do not pull it out',
  15: "memory chip in cartridge failure: the cartridge's memory has failed; write no more to it",
  16: 'forced eject: the cartridge was ejected while it was in use',
  17: 'read only format: the drive can read this cartridge, but not write it',
  18: 'tape directory corrupted on load: seeking will be slow until the whole tape has been read',
  19: 'nearing media life: the cartridge is nearly worn out',
  20: 'cleaning required: the drive needs a cleaning cartridge',
  21: 'cleaning requested: the drive is due for its routine cleaning',
  22: 'expired cleaning media: the cleaning cartridge is used up',
  23: 'invalid cleaning tape: the cleaning cartridge is of the wrong type',
  24: 'retension requested: the drive wants the tape wound to its end and back',
  25: "dual-port interface error: one of the drive's two ports has failed",
  26: 'cooling fan failure: a fan in the drive has failed',
  27: 'power supply failure: a redundant power supply has failed',
  28: 'power consumption: the drive draws more or less power than it should',
  29: 'drive maintenance: the drive is due for service',
  30: 'hardware A: the drive has a fault, and needs a reset',
  31: 'hardware B: the drive has failed its self-test',
  32: 'interface: the link to the drive has errors; check its cables',
  33: 'eject media: eject the cartridge, load it again, and start over',
  34: "download fail: an update of the drive's firmware has failed",
  35: 'drive humidity: the air is too damp or too dry for the drive',
  36: 'drive temperature: the drive is too hot or too cold',
  37: "drive voltage: the drive's supply is out of range",
  38: 'predictive failure: the drive expects to fail soon',
  39: 'diagnostics required: the drive may have a fault; run its tests',
  49: "diminished native capacity: the cartridge is set to hold less than its type's capacity",
  50: "lost statistics: the cartridge's history has been lost",
  51: 'tape directory invalid at unload: seeking will be slow until the whole tape has been read',
  52: "tape system area write failure: the cartridge's own records could not be written; copy what it holds",
  53: "tape system area read failure: the cartridge's own records could not be read; copy what it holds",
  54: 'no start of data: the beginning of the data cannot be found',
  55: 'loading failure: the cartridge could not be loaded and threaded',
  56: 'unrecoverable unload failure: the cartridge cannot be unloaded',
  57: "automation interface failure: the drive's link to its library has failed",
  58: 'firmware failure: the drive has reset itself after a fault in its firmware',
  59: 'WORM integrity check failed: the cartridge may have been tampered with',
  60: 'WORM overwrite attempted: something tried to write over a WORM cartridge',
}

export const alertOf = (flag: number): Alert => ({ flag, text: TEXTS[flag] ?? "see the drive's manual" })

export const alertText = ({ flag, text }: Alert): string => `TapeAlert ${flag}, ${text}`

export const alertFinding = (place: string, alert: Alert): Finding => warning('DRIVE_ALERT', place, alertText(alert))
