/// <reference lib="es2018" />
export { Client } from './client.js';
export { BelfryError } from './errors.js';
export { Scheduler } from './publishing/scheduler.js';
export { Subscription } from './subscriptions/subscription.js';
export type ClientOptions = import('./options.js').ClientOptions;
export type ClientEvents = import('./client.js').ClientEvents;
export type State = import('./connection/connection.js').State;
export type Extension = import('./connection/extensions.js').Extension;
export type Member = import('./subscriptions/subscription.js').Member;
export type SubscribeOptions = import('./subscriptions/subscription.js').SubscribeOptions;
export type Message<T = any> = import('./subscriptions/subscription.js').Message<T>;
export type SubscriptionEvents<T = any> = import('./subscriptions/subscription.js').SubscriptionEvents<T>;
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
