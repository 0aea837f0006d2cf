namespace Belfry;

/// <summary>Thrown by a method to fail its call. Unlike any other exception's, its message is shown to the caller.</summary>
public sealed class RpcException : Exception
{
    /// <param name="message">What the caller is told.</param>
    /// <param name="code">The error's code, from 400 to 599.</param>
    /// <param name="details">Sent, as JSON, in the reply's <c>data</c>.</param>
    public RpcException(string message, int code = 422, object? details = null)
        : base(message)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(code, 400);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(code, 599);
        (Code, Details) = (code, details);
    }

    /// <summary>The code that the caller gets.</summary>
    public int Code { get; }

    /// <summary>What the caller gets as the reply's <c>data</c>, or null.</summary>
    public object? Details { get; }
}
