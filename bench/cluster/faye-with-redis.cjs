// One process of a Faye cluster: PORT REDIS_PORT. Its collector is put off, so that it is not charged for earlier runs' clients.
const [port, redisPort] = process.argv.slice(2).map(Number);
const engine = { type: require('faye-redis'), host: '127.0.0.1', port: redisPort, gc: 3600 };
const server = require('node:http').createServer();
new (require('faye').NodeAdapter)({ mount: '/faye', timeout: 45, engine }).attach(server);
server.listen(port, '127.0.0.1');
