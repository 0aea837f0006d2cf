namespace Belfry.Client.Connections;

/// <summary>Calls the application's callbacks in a way that the client can always walk away from.</summary>
internal static class UserCode
{
    /// <summary>Stops waiting when the token is cancelled, also if the callback blocks its thread or ignores the token.</summary>
    public static Task<T> RunAsync<T>(Func<CancellationToken, Task<T>> callback, CancellationToken cancellationToken) =>
        Task.Run(() => callback(cancellationToken), cancellationToken).WaitAsync(cancellationToken);
}
