// Loaded into Zero's processes. They listen on every interface, and have no option for that.

import { Server } from 'node:net';

const { listen } = Server.prototype;
Server.prototype.listen = function (options, ...rest) {
  return listen.call(this, options?.host === '::' ? { ...options, host: '127.0.0.1' } : options, ...rest);
};
