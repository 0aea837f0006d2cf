namespace Belfry.Access;

/// <summary>What a door knows of whoever sent a request.</summary>
internal sealed record Caller
{
    /// <summary>Code in this process, which no access rule binds.</summary>
    public static Caller Server { get; } = new() { IsServer = true };

    // Shared by all callers of whom nothing else is known, so that they cost no memory.
    public static Caller Local { get; } = new() { IsLocal = true };

    public static Caller Remote { get; } = new();

    public bool IsServer { get; private init; }

    /// <summary>Whether it is a program on this machine or a page served from it, with no proxy between.</summary>
    public bool IsLocal { get; private init; }

    /// <summary>The door's own record of the request, for hooks. Null when there are none to read it.</summary>
    public object? Request { get; init; }
}
