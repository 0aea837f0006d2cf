export { Client } from './client.js';
export { BelfryError } from './errors.js';
export { Scheduler } from './publishing/scheduler.js';
export { Subscription } from './subscriptions/subscription.js';

/** @typedef {import('./options.js').ClientOptions} ClientOptions */
/** @typedef {import('./client.js').ClientEvents} ClientEvents */
/** @typedef {import('./connection/connection.js').State} State */
/** @typedef {import('./connection/extensions.js').Extension} Extension */
/** @typedef {import('./subscriptions/subscription.js').Member} Member */
/** @typedef {import('./subscriptions/subscription.js').SubscribeOptions} SubscribeOptions */
/**
 * @template [T=any]
 * @typedef {import('./subscriptions/subscription.js').Message<T>} Message
 */
/**
 * @template [T=any]
 * @typedef {import('./subscriptions/subscription.js').SubscriptionEvents<T>} SubscriptionEvents
 */
