// LiveScripts.cs writes this module, since only the server knows where Bayeux is mounted.
export { Client } from '../../../clients/js/dist/types/index.js';
export const endpoint: URL;
