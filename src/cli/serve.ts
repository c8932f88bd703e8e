import { isatty } from 'node:tty';
import { invalidOption, quote } from '../text/error.ts';
import { createReplicator } from '../replicator/index.ts';
import { jsonLines } from '../replicator/service/log.ts';
import type { ReplicatorOptions } from '../replicator/options.ts';
import { type Arguments, type Command, DATABASE_FLAG, databaseOf, FILES_FLAG } from './flags.ts';
import { serveMetrics } from './metrics-server.ts';

const LOG_GRACE_MILLISECONDS = 1000;

function portOf(args: Arguments): number | undefined {
  const text = args.get('port') ?? process.env.PORT;
  if (!text) return undefined;
  if (/^\d+$/.test(text) && Number(text) < 65_536) return Number(text);
  return invalidOption(`The port must be a number from 0 to 65535, not ${quote(text)}. Mend --port or PORT.`);
}

function limitOf(text: string): [string, string] {
  const [, name, value] =
    /^([^=]+)=(.*)$/.exec(text) ??
    invalidOption(`--limit takes a name and a value, as in --limit fact-bytes=4MB, not ${quote(text)}.`);
  return [name, value];
}

function optionsOf(args: Arguments): ReplicatorOptions {
  const { JINAGA_POLICIES, JINAGA_AUTHENTICATION } = process.env;
  const isOn = (flag: string): true | undefined => args.get(flag) !== undefined || undefined;
  return {
    port: portOf(args),
    host: args.get('host'),
    db: databaseOf(args),
    files: args.get('files'),
    static: args.get('static'),
    render: !isOn('no-render'),
    open: isOn('open'),
    policies: args.get('policies') ?? (isOn('open') ? undefined : JINAGA_POLICIES),
    authentication: args.get('authentication') ?? JINAGA_AUTHENTICATION,
    deviceKeys: isOn('device-keys'),
    origin: args.all('origin'),
    url: args.get('url'),
    trustProxy: args.all('trust-proxy'),
    limits: Object.fromEntries(args.all('limit').map(limitOf)),
  };
}

/** SIGHUP also comes when a terminal is closed, and then it means what it means to every other program. */
function hangUps(onReload: () => void): Promise<string> {
  const hadTerminal = isatty(process.stdout.fd);
  return new Promise((resolve) =>
    process.on('SIGHUP', () => (hadTerminal && !isatty(process.stdout.fd) ? resolve('SIGHUP') : onReload())),
  );
}

async function run(args: Arguments): Promise<void> {
  const options = optionsOf(args);
  const folders = [options.policies, options.authentication].flatMap((folder) => folder || []);
  const isWatching = args.get('watch') !== undefined;
  if (isWatching && folders.length === 0) invalidOption('--watch has nothing to watch. Give --policies too, or leave it out.');
  const print = jsonLines(process.stdout);
  // A log whose reader has gone is no reason to stop.
  process.stdout.on('error', () => undefined);
  // The command itself reports a failure to start.
  const replicator = createReplicator({ ...options, log: (entry) => void (entry.event === 'not-started' || print(entry)) });
  // The log says why a reload failed.
  const reload = (): void => void replicator.reload().catch(() => undefined);
  const hungUp = hangUps(reload);
  let stopWatching, metrics, signal;
  try {
    if (isWatching) stopWatching = await (await import('./watch.ts')).watchFolders(folders, reload, print);
    const metricsAddress = args.get('metrics');
    if (metricsAddress) metrics = await serveMetrics(replicator, metricsAddress);
    const { origin, url } = await replicator.listen();
    // The listeners stay, since Ctrl-C can arrive twice: from the terminal, and from npm.
    const signalled = new Promise<string>((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
    if (metrics) console.log(`Metrics: ${metrics.url}`);
    if (options.static) console.log(`Pages: ${origin}/`);
    console.log(`Replicator: ${url}`);
    signal = await Promise.race([signalled, hungUp]);
    print({ level: 'info', event: 'stopping', signal });
  } finally {
    metrics?.close();
    await stopWatching?.();
    await replicator.close();
    // At an ordinary exit Node restores the terminal's settings, and aborts if the terminal has gone.
    if (signal === 'SIGHUP') process.removeAllListeners(signal).kill(process.pid, signal);
    // Lines that the log's reader does not take would keep the process alive for ever.
    setTimeout(() => process.exit(), LOG_GRACE_MILLISECONDS).unref();
  }
}

export const serve: Command = {
  summary: 'Runs a replicator under /jinaga. It needs --policies or --open.',
  flags: {
    port: { value: 'NUMBER', help: 'the port (PORT, or 8080); 0 picks a free one' },
    host: { value: 'ADDRESS', help: 'the address to listen on (127.0.0.1)' },
    ...DATABASE_FLAG,
    ...FILES_FLAG,
    static: { value: 'DIR', help: 'also serve the files of this directory' },
    'no-render': { help: 'send pages as they are, without rendering their tags' },
    policies: { value: 'DIR', help: '*.policy and *.model files (JINAGA_POLICIES)' },
    watch: { help: 'take up changed policies, models and providers, as SIGHUP does' },
    open: { help: 'no policies: anyone may read and write everything' },
    authentication: { value: 'DIR', help: '*.provider files and allow-anonymous (JINAGA_AUTHENTICATION)' },
    'device-keys': { help: 'take device keys even with --authentication' },
    origin: { value: 'URL', help: 'answer only pages of this origin; may be repeated' },
    url: { value: 'URL', help: 'the public URL of /jinaga, which device tokens must name' },
    'trust-proxy': { value: '[N|NETS]', alone: '1', help: 'believe X-Forwarded-For from N proxies (1), or from these networks' },
    metrics: { value: '[HOST:]PORT', help: 'serve Prometheus metrics at /metrics of this port (on 127.0.0.1)' },
    limit: { value: 'NAME=VALUE', help: 'change a limit, as in fact-bytes=4MB; may be repeated' },
  },
  run,
};
