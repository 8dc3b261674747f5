import { once } from 'node:events';
import { createConnection, createServer, type AddressInfo, type Socket } from 'node:net';

export interface TcpProxy {
  /** The same URL, by way of the proxy. */
  url: string;
  /** Resets connections, chosen by the `client_port` that the server sees. Default: all. */
  cut(clientPort?: number): void;
}

const closers: (() => void)[] = [];

afterEach(() => closers.splice(0).forEach((close) => close()));

/** A network between a client and a test's server, for as long as the test lasts. `delayMs` is the round trip. */
export async function startProxy(serverUrl: string, { delayMs = 0 } = {}): Promise<TcpProxy> {
  const url = new URL(serverUrl);
  const target = { host: url.hostname, port: Number(url.port) };
  const options = { allowHalfOpen: true, noDelay: true };
  const links = new Set<{ near: Socket; far: Socket }>();

  function forward(from: Socket, to: Socket) {
    // Timers of one length fire in the order in which they were set.
    const later = (pass: () => void) => setTimeout(pass, delayMs / 2);
    from.on('data', (chunk) => later(() => to.write(chunk)));
    from.on('end', () => later(() => to.end()));
    from.on('error', () => later(() => to.destroy()));
  }

  const server = createServer(options, (near) => {
    const link = { near, far: createConnection({ ...target, ...options }) };
    links.add(link);
    forward(link.near, link.far);
    forward(link.far, link.near);
  }).listen(0, url.hostname);
  await once(server, 'listening');
  closers.push(() => server.close());

  function cut(clientPort?: number) {
    for (const { near, far } of links) {
      if (clientPort !== undefined && far.localPort !== clientPort) continue;
      for (const socket of [near, far]) if (socket.readyState === 'open') socket.resetAndDestroy();
    }
  }

  url.port = String((server.address() as AddressInfo).port);
  return { url: url.href, cut };
}
