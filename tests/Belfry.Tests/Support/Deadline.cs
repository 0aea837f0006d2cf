using System.Runtime.CompilerServices;

namespace Belfry.Tests.Support;

/// <summary>Bounds every wait, so that a lost message fails its test and does not hang the run.</summary>
internal static class Deadline
{
    /// <summary>Long enough for a busy machine. A test that passes never waits it out.</summary>
    public static TimeSpan Limit { get; } = TimeSpan.FromSeconds(20);

    public static Task InTime(this Task task) => task.WaitAsync(Limit);

    public static Task<T> InTime<T>(this Task<T> task) => task.WaitAsync(Limit);

    public static Task InTime(this ValueTask task) => task.AsTask().InTime();

    public static Task<T> InTime<T>(this ValueTask<T> task) => task.AsTask().InTime();

    /// <summary>For a state that announces itself in no other way.</summary>
    public static async Task UntilAsync(Func<bool> condition, [CallerArgumentExpression(nameof(condition))] string what = "")
    {
        var giveUp = Environment.TickCount64 + Limit.TotalMilliseconds;
        while (!condition())
        {
            Assert.True(Environment.TickCount64 < giveUp, $"Timed out waiting for {what}");
            await Task.Delay(2);
        }
    }

    public static async Task<T> NextAsync<T>(this IAsyncEnumerator<T> reader)
    {
        Assert.True(await reader.MoveNextAsync().InTime(), "The stream ended.");
        return reader.Current;
    }

    /// <summary>The first items of a stream, which is then left.</summary>
    public static Task<List<T>> FirstAsync<T>(this IAsyncEnumerable<T> stream, int count) => stream.Take(count).ToListAsync().InTime();
}
