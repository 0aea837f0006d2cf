namespace Belfry.Chat.Hosting;

/// <summary>Refuses a request. The message is the cause, written for whoever sent it.</summary>
internal sealed class ApiException(int status, string cause) : Exception(cause)
{
    public int Status => status;
}
