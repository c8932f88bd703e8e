import { AwsClient } from 'aws4fetch';
import type { Piece } from '../../fact/file-pieces.ts';
import { FactlineError, invalidOption, messageOf } from '../../text/error.ts';
import type { PieceStore } from '../core/contract.ts';

const TIMEOUT_MILLISECONDS = 30_000;
const RETRIES = 2;

/** Where the pieces of `s3://bucket/prefix` are. Another provider than Amazon gets the bucket in the path. */
function baseOf({ hostname: bucket, pathname }: URL, endpoint: string | undefined, region: string): string {
  const prefix = pathname.replace(/\/*$/, '/');
  if (endpoint === undefined) {
    // Amazon's certificate does not cover a bucket with a dot as a part of the host.
    const host = `s3.${region}.amazonaws.com`;
    return bucket.includes('.') ? `https://${host}/${bucket}${prefix}` : `https://${bucket}.${host}${prefix}`;
  }
  if (!/^https?:\/\/./i.test(endpoint) || !URL.canParse(endpoint)) {
    invalidOption('The endpoint of --files must be an http or https address, such as https://s3.example.com.');
  }
  return `${endpoint.replace(/\/+$/, '')}/${bucket}${prefix}`;
}

/** Keeps pieces in a bucket of S3, or of a server that speaks its protocol. The keys come from the environment alone. */
export function piecesInS3(address: string): PieceStore {
  const { env } = process;
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url?.hostname || url.username || [...url.searchParams.keys()].some((name) => !/^(endpoint|region)$/.test(name))) {
    return invalidOption('Write --files as s3://BUCKET/PREFIX, with no keys in it. Its query may give "endpoint" and "region".');
  }
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey, AWS_SESSION_TOKEN: sessionToken } = env;
  if (!accessKeyId || !secretAccessKey) {
    return invalidOption('--files s3:// needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY in the environment. Set both.');
  }
  const region = url.searchParams.get('region') || env.AWS_REGION || 'us-east-1';
  const base = baseOf(
    url,
    url.searchParams.get('endpoint') || env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined,
    region,
  );
  const client = new AwsClient({ accessKeyId, secretAccessKey, sessionToken, region, service: 's3', retries: RETRIES });

  async function call(method: string, name: string, body?: Piece): Promise<Piece | undefined> {
    try {
      const signal = AbortSignal.timeout(TIMEOUT_MILLISECONDS);
      const response = await client.fetch(base + name, { method, body, signal, redirect: 'manual' });
      if (response.ok) return new Uint8Array(await response.arrayBuffer());
      const code = /<Code>(\w+)</.exec(await response.text())?.[1];
      if (method !== 'PUT' && response.status === 404 && code !== 'NoSuchBucket') return undefined;
      throw new Error(`it answered ${response.status} ${code ?? ''}`.trim());
    } catch (cause) {
      const message = `The object store at ${base} failed: ${messageOf((cause as Error).cause ?? cause)}.`;
      throw new FactlineError('storage-failed', `${message} Check the bucket, the region and the keys.`, { cause });
    }
  }

  return {
    put: async (name, piece) => void (await call('PUT', name, piece)),
    get: (name) => call('GET', name),
    delete: async (name) => void (await call('DELETE', name)),
  };
}
