// A real OpenID Connect provider on loopback. Its pages are our own, since the built-in ones load fonts from the internet.

import express from 'express';
import { exportJWK, generateKeyPair } from 'jose';
import Provider from 'oidc-provider';
import { listenOnLoopback } from './static-server.js';

export const CLIENT_ID = 'sample-app';

/**
 * Anyone signs in by typing a name. `pages` are the addresses that the one client may be sent back to.
 * Resolves to `{ issuer, grants, revoked, idTokenSeconds, isDown, endGrants(), close() }`. Tests may set the middle two.
 */
export async function startOpenIdProvider(pages) {
  const app = express();
  const { url: issuer, close } = await listenOnLoopback(app);
  const { privateKey } = await generateKeyPair('RS256', { extractable: true });
  const state = { issuer, grants: [], revoked: [], idTokenSeconds: 3600, isDown: false, close };
  const grantIds = [];
  const provider = new Provider(issuer, {
    clients: [
      {
        client_id: CLIENT_ID,
        token_endpoint_auth_method: 'none',
        grant_types: ['authorization_code', 'refresh_token'],
        redirect_uris: pages,
        post_logout_redirect_uris: pages,
      },
    ],
    jwks: { keys: [await exportJWK(privateKey)] },
    cookies: { keys: ['a secret for tests alone'] },
    claims: { openid: ['sub'], profile: ['name'] },
    findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub, name: `Sample ${sub}` }) }),
    clientBasedCORS: () => true,
    ttl: {
      IdToken: () => state.idTokenSeconds,
      AccessToken: 600,
      RefreshToken: 3600,
      Grant: 3600,
      Session: 3600,
      Interaction: 600,
    },
    renderError: (context, { error, error_description }) => void (context.body = `${error}: ${error_description}`),
    features: {
      devInteractions: { enabled: false },
      revocation: { enabled: true },
      rpInitiatedLogout: {
        logoutSource(context, form) {
          context.body = `${form}<button form="op.logoutForm" name="logout" value="yes">End the session</button>`;
        },
      },
    },
  });
  provider.on('grant.success', ({ oidc }) => state.grants.push(oidc.params.grant_type));
  provider.on('grant.error', (_context, { error }) => state.grants.push(error));
  provider.on('grant.revoked', (_context, id) => state.revoked.push(id));

  app.use((_request, response, next) => (state.isDown ? response.destroy() : next()));
  app.get('/interaction/:id', (request, response) => {
    response.send(`<form action="${request.path}/done"><input name="user" aria-label="User">
      <button>Continue</button><button name="deny" value="yes">Deny</button></form>`);
  });
  app.get('/interaction/:id/done', async (request, response) => {
    const { user: accountId, deny } = request.query;
    if (deny) return provider.interactionFinished(request, response, { error: 'access_denied', error_description: '<b>No</b>' });
    const grant = new provider.Grant({ accountId, clientId: CLIENT_ID });
    grant.addOIDCScope((await provider.interactionDetails(request, response)).params.scope);
    grantIds.push(await grant.save());
    await provider.interactionFinished(request, response, { login: { accountId }, consent: { grantId: grantIds.at(-1) } });
  });
  app.use(provider.callback());
  return Object.assign(state, { endGrants: () => Promise.all(grantIds.map((id) => provider.Grant.adapter.destroy(id))) });
}
