using System.Runtime.CompilerServices;

namespace Belfry.Client.Protocol;

/// <summary>
/// Awaits a task, and lends the thread to other work once the awaiting method has let go of it. That
/// saves waking another thread for the work, and however long it takes, the method goes on as soon as the task is done.
/// </summary>
internal readonly struct Meanwhile<T>(ValueTask<T> task, IThreadPoolWorkItem? work) : ICriticalNotifyCompletion
{
    private readonly ConfiguredValueTaskAwaitable<T>.ConfiguredValueTaskAwaiter _awaited = task.ConfigureAwait(false).GetAwaiter();

    public bool IsCompleted => work is null && _awaited.IsCompleted;

    public Meanwhile<T> GetAwaiter() => this;

    public T GetResult() => _awaited.GetResult();

    public void OnCompleted(Action continuation) => UnsafeOnCompleted(continuation);

    public void UnsafeOnCompleted(Action continuation)
    {
        // Copied first: this struct lives in the awaiting method's state, which may be reused from the next line on.
        var lent = work;
        _awaited.UnsafeOnCompleted(continuation);
        lent?.Execute();
    }
}
