namespace Tutoring.Bots;

/// <summary>A progress bar, which also notices when a run has stalled.</summary>
internal sealed class Progress(string label, long total)
{
    private const int Width = 30;

    private static readonly TimeSpan s_patience = TimeSpan.FromMinutes(1);

    private long _done;
    private long _drawnTenths = -1;

    public void Advance() => Interlocked.Increment(ref _done);

    /// <summary>Draws the bar until all of the tasks are done, and throws as soon as one fails.</summary>
    /// <exception cref="TimeoutException">Nothing has advanced for a minute.</exception>
    public async Task ShowAsync(IEnumerable<Task> tasks)
    {
        var work = AllUnlessOneFailsAsync(tasks);
        var (seen, since) = (0L, TimeProvider.System.GetTimestamp());
        while (await Task.WhenAny(work, Task.Delay(200)) != work)
        {
            (seen, since) = _done == seen ? (seen, since) : (_done, TimeProvider.System.GetTimestamp());
            Draw();
            if (TimeProvider.System.GetElapsedTime(since) > s_patience)
            {
                throw new TimeoutException($"{label} stalled at {seen:N0} of {total:N0}.");
            }
        }

        Draw();
        Console.Write(Console.IsOutputRedirected ? "" : Environment.NewLine);
        await work;
    }

    private static async Task AllUnlessOneFailsAsync(IEnumerable<Task> tasks)
    {
        await foreach (var task in Task.WhenEach(tasks))
        {
            await task;
        }
    }

    private void Draw()
    {
        var done = Math.Min(Interlocked.Read(ref _done), total);
        var bar = $"{label,-12} [{new string('#', (int)(Width * done / total)),-Width}] {100 * done / total,3}%  {done:N0} of {total:N0}";
        if (!Console.IsOutputRedirected)
        {
            Console.Write($"\r{bar}");
        }
        else if (10 * done / total != _drawnTenths)
        {
            _drawnTenths = 10 * done / total;
            Console.WriteLine(bar);
        }
    }
}
