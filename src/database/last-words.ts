import type pg from 'pg';

type WriteCallback = (error?: NodeJS.ErrnoException | null) => void;

/**
 * Has a connection that the server ends fail with the server's reason, such as a shutdown. Left alone, a write that
 * races with the close discards the reason unread, and all but the running query hear only that the socket closed.
 */
export function keepLastWords({ connection }: pg.Client): void {
  const { stream } = connection;
  // As in libpq, it is left to the next read to say what became of the connection.
  const unlessClosed =
    (done: WriteCallback): WriteCallback =>
    (error) =>
      done(error?.code === 'EPIPE' || error?.code === 'ECONNRESET' ? null : error);
  const write = stream._write.bind(stream);
  const writev = stream._writev?.bind(stream);
  stream._write = (chunk, encoding, done) => write(chunk, encoding, unlessClosed(done));
  if (writev) stream._writev = (chunks, done) => writev(chunks, unlessClosed(done));

  let lastWords: pg.DatabaseError | undefined;
  connection.on('errorMessage', (error: pg.DatabaseError) => {
    if (error.code?.startsWith('57P')) lastWords = error;
  });
  connection.on('readyForQuery', () => (lastWords = undefined));
  for (const event of ['end', 'error']) {
    stream.prependOnceListener(event, () => lastWords && connection.emit('error', lastWords));
  }
}
