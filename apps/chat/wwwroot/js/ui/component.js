import { defineComponent } from '/lib/vue.js';

/**
 * A Vue component whose setup gives its render function. Templates would need a build step, or `unsafe-eval`.
 * @template {Record<string, any>} P
 * @param {(keyof P & string)[]} props
 * @param {(props: P) => () => import('/lib/vue.js').VNodeChild} setup
 */
export function component(props, setup) {
  return defineComponent(setup, { props });
}
