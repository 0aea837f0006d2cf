namespace Belfry.Transport.Tls;

internal static class ThreadBuffers
{
    private const int MostKeptBytes = 512 * 1024;

    /// <summary>Empties a buffer that a thread keeps. The room that one huge message needed goes back to the pool.</summary>
    public static void Reuse(this ref PooledBuffer buffer)
    {
        if (buffer.Length > MostKeptBytes)
        {
            buffer.Release();
        }

        buffer.Truncate(0);
    }
}
