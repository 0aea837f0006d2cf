namespace Belfry.Sequencing;

/// <summary>Gives work sole use of its channels, in the order asked. It queues for all of them at once, so it cannot deadlock.</summary>
internal sealed class KeyedLock
{
    private readonly Dictionary<string, Task> _latest = new(StringComparer.Ordinal);

    public string[] BusyChannels()
    {
        lock (_latest)
        {
            return [.. _latest.Keys];
        }
    }

    /// <param name="channels">Each named once.</param>
    /// <param name="work">Starts when all earlier work on any of them has ended.</param>
    public async Task<T> RunAsync<T>(string[] channels, Func<Task<T>> work)
    {
        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var earlier = new Task[channels.Length];
        lock (_latest)
        {
            foreach (var (index, channel) in channels.Index())
            {
                earlier[index] = _latest.GetValueOrDefault(channel, Task.CompletedTask);
                _latest[channel] = done.Task;
            }
        }

        try
        {
            await Task.WhenAll(earlier);
            return await work();
        }
        finally
        {
            lock (_latest)
            {
                foreach (var channel in channels.Where(channel => _latest[channel] == done.Task))
                {
                    _latest.Remove(channel);
                }
            }

            done.SetResult();
        }
    }
}
