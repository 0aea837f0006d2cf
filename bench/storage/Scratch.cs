namespace Belfry.Bench;

/// <summary>A folder that goes at the end. It is in the working directory, since a temporary one may be memory, where a sync is free.</summary>
internal sealed class Scratch : IDisposable
{
    public string Root { get; } = Directory.CreateDirectory($"belfry-bench-{Guid.NewGuid():N}").FullName;

    public string PathOf(string name) => Path.Combine(Root, name);

    public void Dispose() => Directory.Delete(Root, recursive: true);
}
