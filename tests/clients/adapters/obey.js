/**
 * Joins an adapter to its host, and returns the function that takes commands.
 * Events leave in batches, because a trip out of a page costs more than the message it reports.
 */
export function obey(makeActions, post) {
  let batch = [];
  function emit(event) {
    if (batch.push(JSON.stringify(event)) > 1) return;
    queueMicrotask(() => {
      post(`[${batch}]`);
      batch = [];
    });
  }

  const actions = makeActions(emit);
  emit({ type: 'result', id: 'loaded' });
  return async ({ id, action, ...details }) => {
    try {
      await actions[action](details);
      emit({ type: 'result', id });
    } catch ({ code, message }) {
      emit({ type: 'result', id, error: { code, message } });
    }
  };
}
