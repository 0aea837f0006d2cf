using System.Text;

namespace Belfry;

/// <summary>One whole message from a <see cref="BelfrySocket"/>'s client.</summary>
public sealed class SocketMessage
{
    internal SocketMessage(byte[] bytes, bool isText) => (Bytes, IsText) = (bytes, isText);

    /// <summary>Whether it came as text rather than as binary.</summary>
    public bool IsText { get; }

    /// <summary>Its payload, which is the reader's to keep.</summary>
    public ReadOnlyMemory<byte> Bytes { get; }

    /// <summary>Its payload read as UTF-8.</summary>
    public string Text => field ??= Encoding.UTF8.GetString(Bytes.Span);
}
