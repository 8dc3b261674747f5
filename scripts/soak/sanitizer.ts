import assert from 'node:assert/strict';
import { cp } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { UserError } from '../../src/language/user-error';
import { findInstallations, hasHeaders, hasServer } from '../../src/sandbox/installation';
import { packageRoot } from '../../src/sandbox/package-root';
import { runProgram } from '../../src/sandbox/programs';
import { startSandbox, temporaryDirectory, type Sandbox, type SandboxOptions } from '../../src/sandbox/sandbox';
import { Scratch } from '../../src/sandbox/scratch';
import { buildExtension } from '../../src/sandbox/server-extension';
import { open, scalar } from '../bench/workloads';

/**
 * A sandbox whose pgstep is built with AddressSanitizer and UndefinedBehaviorSanitizer, which report to its log.
 * The server itself is not instrumented, so palloc'd memory is checked by the block and not by the chunk.
 */
export async function startSanitizedSandbox(options: SandboxOptions): Promise<Sandbox> {
  const installation = (await findInstallations()).filter(hasServer).find(hasHeaders);
  const runtime = (await runProgram('gcc', ['-print-file-name=libasan.so'])).trim();
  if (!installation || !isAbsolute(runtime)) {
    throw new UserError("Sanitizing needs Linux, gcc's libasan, and an installed PostgreSQL with its headers.");
  }
  // The sandbox's usual build would otherwise run the compiler under the runtime.
  await buildExtension(installation.major, installation, {});

  // The runtime must be a process's first library. PostgreSQL frees nothing at exit, and measures its own stack.
  const environment = process.env;
  const ASAN_OPTIONS = 'detect_leaks=0:detect_stack_use_after_return=0';
  const starter = new Scratch(join(temporaryDirectory(), 'pgstep-sanitizer-'));
  let sandbox: Sandbox;
  try {
    process.env = { ...environment, LD_PRELOAD: `${runtime} ${await buildStarter(starter.directory)}`, ASAN_OPTIONS };
    sandbox = await startSandbox({ ...options, pg: installation.major });
  } finally {
    process.env = environment;
    await starter.remove();
  }

  try {
    const work = join(sandbox.socketDirectory, 'sanitized');
    await cp(join(packageRoot, 'server-ext'), work, { recursive: true });
    const flags = ['CC=gcc', 'with_llvm=no', 'COPT=-fsanitize=address,undefined -fno-omit-frame-pointer -O1'];
    await runProgram('make', ['-sB', `-j${availableParallelism()}`, `PG_CONFIG=${installation.pgConfig}`, ...flags], {
      cwd: work,
    });

    const client = await open(sandbox.url);
    const modules = await scalar<string>(client, "SELECT setting FROM pg_config WHERE name = 'PKGLIBDIR'");
    await cp(join(work, 'pgstep.so'), join(modules, 'pgstep.so'));
    await client.query("LOAD 'pgstep'");
    assert.match(await scalar<string>(client, "SELECT pg_read_file('/proc/self/maps')"), /libubsan/);
    await client.end();
    return sandbox;
  } catch (error) {
    await sandbox.stop();
    throw error;
  }
}

/** An empty library that starts the runtime first. Started from another library's newlocale(), it deadlocks. */
async function buildStarter(directory: string): Promise<string> {
  const library = join(directory, 'starter.so');
  const flags = ['-shared', '-fPIC', '-fsanitize=address', '-Wl,-z,initfirst'];
  await runProgram('gcc', [...flags, '-o', library, '-x', 'c', '/dev/null']);
  await runProgram('chmod', ['-R', 'a+rX', directory]);
  return library;
}
