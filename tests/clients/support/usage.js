// What a process uses, as Linux reports it.
import { readdirSync, readFileSync } from 'node:fs';

/** @param {number} pid */
export function cpuSeconds(pid) {
  // The fields after the command's name, which may itself hold spaces. Times are in hundredths of a second.
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').replace(/^.*\) /s, '').split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

/** @param {number} pid */
export function residentMegabytes(pid) {
  return Number(/^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1024;
}

/** @param {number} pid */
export function openDescriptors(pid) {
  return readdirSync(`/proc/${pid}/fd`).length;
}
