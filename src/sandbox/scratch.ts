import { spawn, type ChildProcess } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import type { Writable } from 'node:stream';

/*
 * Remembers the last process id that it reads. At the end of its input it stops that process group, gives it ten
 * seconds, and removes the folder. PostgreSQL takes SIGQUIT as "stop at once, but release shared memory".
 */
const keeper = `
  trap '' HUP INT TERM
  while read -r line; do pid=$line; done
  if [ -n "$pid" ] && kill -s QUIT -- "-$pid"; then
    tries=0
    while ps -o stat= -p "$pid" | grep -qv Z && [ $((tries += 1)) -le 200 ]; do sleep 0.05; done
  fi
  rm -rf -- "$1" || { sleep 1; rm -rf -- "$1"; }
`;

/**
 * A temporary folder, and the process at work in it, that outlive us by a moment at most.
 * A small shell process removes both when its pipe from us closes, which happens however we end, SIGKILL included.
 */
export class Scratch {
  readonly directory: string;
  private readonly pipe: Writable;
  private readonly removed: Promise<unknown>;

  constructor(prefix: string) {
    this.directory = mkdtempSync(prefix);
    const child = spawn('/bin/sh', ['-c', keeper, 'pgstep-keeper', this.directory], {
      cwd: '/',
      env: { PATH: process.env.PATH },
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    this.removed = new Promise((resolve) => child.on('exit', resolve).on('error', resolve));
    // A late write finds the pipe closed, and by then the keeper has nothing more to learn.
    this.pipe = child.stdin.on('error', () => undefined);
  }

  /** Makes `child`, which was spawned detached, the process to stop before the folder goes. */
  guard(child: ChildProcess): void {
    this.pipe.write(`${child.pid ?? ''}\n`);
    child.on('exit', () => this.pipe.write('\n'));
  }

  async remove(): Promise<void> {
    this.pipe.end();
    await this.removed;
  }
}
