import * as api from './index.js';

// Not the module itself, which is frozen: pages set such things as Faye.logger.
const Belfry = { ...api };
Object.assign(globalThis, { Belfry, Faye: Belfry });
